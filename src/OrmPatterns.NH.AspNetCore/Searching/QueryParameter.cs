using System.ComponentModel;
using System.Reflection;
using Microsoft.AspNetCore.Http.Metadata;
using Microsoft.AspNetCore.Mvc;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>A <see cref="SearchFields{T}"/> of any entity.</summary>
internal interface IQueryParameters
{
    /// <summary>The parameters that it reads, without the extension fields, which the database defines.</summary>
    IEnumerable<QueryParameter> Parameters();

    /// <summary>Leaves out the handler's own parameters, since an OpenAPI generator fails on two of one name.</summary>
    List<QueryParameter> ParametersBeside(IEnumerable<string> own) =>
        [.. Parameters().ExceptBy(own, parameter => parameter.Name, StringComparer.OrdinalIgnoreCase)];
}

/// <summary>
/// Describes an optional parameter of the query string as if the endpoint's handler had it.
/// API Explorer reads this metadata, so any OpenAPI generator shows the parameter, and the library depends on none.
/// </summary>
internal sealed class QueryParameter : ParameterInfo, IParameterBindingMetadata
{
    private readonly Attribute[] _attributes;

    public QueryParameter(string name, Type type, string description)
    {
        _attributes = [new FromQueryAttribute { Name = name }, new DescriptionAttribute(description)];
        NameImpl = name;
        ClassImpl = type.IsValueType ? typeof(Nullable<>).MakeGenericType(type) : type;

        // A parameter must belong to some member.
        MemberImpl = typeof(QueryParameter).GetProperty(
            nameof(IsOptional),
            BindingFlags.Public | BindingFlags.Instance | BindingFlags.DeclaredOnly
        )!;
    }

    public override string Name => NameImpl!;

    public new bool IsOptional => true;

    public bool HasTryParse => true;

    public bool HasBindAsync => false;

    public ParameterInfo ParameterInfo => this;

    public override bool HasDefaultValue => false;

    public override object DefaultValue => DBNull.Value;

    public override object[] GetCustomAttributes(bool inherit) => _attributes;

    public override object[] GetCustomAttributes(Type attributeType, bool inherit)
    {
        // Callers cast the array to one of the type that they asked for.
        var found = Array.FindAll(_attributes, attributeType.IsInstanceOfType);
        var typed = Array.CreateInstance(attributeType, found.Length);
        found.CopyTo(typed, 0);
        return (object[])typed;
    }

    public override bool IsDefined(Type attributeType, bool inherit) =>
        Array.Exists(_attributes, attributeType.IsInstanceOfType);

    public override IList<CustomAttributeData> GetCustomAttributesData() => [];
}
