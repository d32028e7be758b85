using System.Reflection;
using Microsoft.AspNetCore.Mvc.ApplicationModels;
using Microsoft.AspNetCore.Mvc.ModelBinding;
using OrmPatterns.NH.AspNetCore;

namespace OrmPatterns.NH;

/// <summary>Lists the conditions, the sort and the paging of a <see cref="SearchFields{T}"/> as parameters of a controller's action in OpenAPI.</summary>
/// <param name="member">The static field or property of the controller that holds the fields.</param>
[AttributeUsage(AttributeTargets.Method)]
public sealed class SearchFieldsAttribute(string member) : Attribute, IActionModelConvention
{
    private const BindingFlags Static =
        BindingFlags.Static | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.FlattenHierarchy;

    /// <summary>The static field or property of the controller that holds the fields.</summary>
    public string Member => member;

    void IActionModelConvention.Apply(ActionModel action)
    {
        var controller = action.ActionMethod.DeclaringType!;
        var value = controller.GetField(member, Static)?.GetValue(null)
            ?? controller.GetProperty(member, Static)?.GetValue(null);
        if (value is not IQueryParameters fields)
        {
            throw new InvalidOperationException(
                $"[SearchFields] on {controller.Name}.{action.ActionName} names {member}. Make that a static SearchFields<T> of the controller."
            );
        }

        var own = action.Parameters.Select(parameter => parameter.BindingInfo?.BinderModelName ?? parameter.Name);
        foreach (var parameter in fields.ParametersBeside(own))
        {
            action.Parameters.Add(Unbound(parameter, action));
        }
    }

    /// <summary>The parameter is only described. The action reads the query string itself.</summary>
    private static ParameterModel Unbound(QueryParameter parameter, ActionModel action) =>
        new(parameter, parameter.GetCustomAttributes(inherit: false))
        {
            Action = action,
            ParameterName = parameter.Name,
            BindingInfo = new BindingInfo { BindingSource = BindingSource.Query, RequestPredicate = _ => false },
        };
}
