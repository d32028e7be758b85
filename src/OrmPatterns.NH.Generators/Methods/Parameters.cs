using Microsoft.CodeAnalysis;
using OrmPatterns.NH.Generators.Reporting;
using OrmPatterns.NH.Generators.Symbols;

namespace OrmPatterns.NH.Generators.Methods;

/// <summary>A method's parameters: the values of its query, and those whose type gives them a role.</summary>
internal sealed class Parameters
{
    private readonly IMethodSymbol _method;

    public Parameters(IMethodSymbol method)
    {
        _method = method;
        Values = [.. method.Parameters];
        Token = Take("System.Threading", "CancellationToken");
        Page = Take(Types.Library, "PageRequest", "KeysetRequest");
        Sort = Take(Types.Library, "Sort");
        Plan = Take(Types.Library, "FetchPlan");
    }

    public List<IParameterSymbol> Values { get; }

    public IParameterSymbol? Token { get; }

    public IParameterSymbol? Page { get; }

    public IParameterSymbol? Sort { get; }

    public IParameterSymbol? Plan { get; }

    /// <summary>Throws if the page request or the cancellation token does not suit the return type.</summary>
    public void Check(ReturnKind returns)
    {
        var needed = returns.Container switch
        {
            Container.Page or Container.Slice => "PageRequest",
            Container.Keyset => "KeysetRequest",
            Container.List when Page is not null => "PageRequest",
            _ => null,
        };
        if (needed != Page?.Type.Name)
        {
            throw new MistakeException(
                Mistake.ArgumentType,
                needed is null
                    ? $"A {Page!.Type.Name} needs a return type that is a page. Return a Page, a Slice or a KeysetPage, or remove '{Page.Name}'."
                    : $"{_method.ReturnType.Short()} needs a parameter of type {needed}."
            );
        }

        if (Token is not null && !returns.IsAsync)
        {
            throw new MistakeException(
                Mistake.ArgumentType,
                $"A synchronous query cannot be cancelled. Return a Task, or remove '{Token.Name}'."
            );
        }
    }

    /// <summary>Removes the parameter of one of these types from the values, and returns it.</summary>
    private IParameterSymbol? Take(string namespaceName, params string[] names)
    {
        var found = Values.FindAll(parameter => parameter.Type.Is(namespaceName, names));
        Values.RemoveAll(found.Contains);
        if (found.Count > 1)
        {
            throw new MistakeException(
                Mistake.ArgumentCount,
                $"A query takes one {names[0]}. Remove '{found[1].Name}'."
            );
        }

        return found.FirstOrDefault();
    }
}
