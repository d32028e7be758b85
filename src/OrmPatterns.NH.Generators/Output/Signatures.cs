using Microsoft.CodeAnalysis;
using OrmPatterns.NH.Generators.Symbols;

namespace OrmPatterns.NH.Generators.Output;

/// <summary>Writes explicit implementations, which cannot clash whatever the interfaces declare.</summary>
internal static class Signatures
{
    public static string Of(IMethodSymbol method)
    {
        var parameters = method.Parameters.Select(parameter =>
            $"{(parameter.IsParams ? "params " : "")}{Passing(parameter)}{parameter.Type.Code()} {parameter.Identifier()}"
        );

        // An explicit implementation inherits its constraints, but must say what "T?" means.
        var constraints = method.TypeParameters.Select(type => $" where {type.Name} : {ConstraintOf(type)}");
        return $"{method.ReturnType.Code()} {method.ContainingType.Code()}.{Name(method)}({string.Join(", ", parameters)}){string.Concat(constraints)}";
    }

    /// <summary>Writes a member that forwards to the target. Without a target, it writes a stub that keeps the compiler from adding its own error to ours.</summary>
    public static string Forward(ISymbol member, string? target)
    {
        const string Stub = "throw new global::System.NotSupportedException()";
        if (member is IMethodSymbol method)
        {
            return $"{Of(method)}\n        => {(target is null ? Stub : $"{target}.{Name(method)}({Arguments(method.Parameters)})")};";
        }

        if (member is IEventSymbol raised)
        {
            var (add, remove) = target is null
                ? (Stub, Stub)
                : ($"{target}.{raised.Identifier()} += value", $"{target}.{raised.Identifier()} -= value");
            return $"event {raised.Type.Code()} {raised.ContainingType.Code()}.{raised.Identifier()} {{ add => {add}; remove => {remove}; }}";
        }

        var property = (IPropertySymbol)member;
        var name = property.IsIndexer
            ? $"this[{string.Join(", ", property.Parameters.Select(index => $"{index.Type.Code()} {index.Identifier()}"))}]"
            : property.Identifier();
        var access = target + (property.IsIndexer ? $"[{Arguments(property.Parameters)}]" : $".{name}");
        var getter = property.GetMethod is null ? "" : $" get => {(target is null ? Stub : access)};";
        var setter = property.SetMethod is null ? "" : $" set => {(target is null ? Stub : $"{access} = value")};";
        return $"{property.Type.Code()} {property.ContainingType.Code()}.{name} {{{getter}{setter} }}";
    }

    private static string ConstraintOf(ITypeParameterSymbol type)
    {
        if (type.IsValueType)
        {
            return "struct";
        }

        return type.IsReferenceType ? "class" : "default";
    }

    private static string Name(IMethodSymbol method) =>
        method.Identifier()
        + (method.IsGenericMethod ? $"<{string.Join(", ", method.TypeParameters.Select(type => type.Name))}>" : "");

    private static string Arguments(IEnumerable<IParameterSymbol> parameters) =>
        string.Join(", ", parameters.Select(parameter => Passing(parameter) + parameter.Identifier()));

    private static string Passing(IParameterSymbol parameter) =>
        parameter.RefKind == RefKind.None ? "" : $"{parameter.RefKind.ToString().ToLowerInvariant()} ";
}
