using Microsoft.CodeAnalysis;
using OrmPatterns.NH.Generators.Reporting;
using OrmPatterns.NH.Generators.Symbols;

namespace OrmPatterns.NH.Generators.Methods;

/// <summary>What holds the results of a query method.</summary>
internal enum Container
{
    Nothing,
    One,
    List,
    Page,
    Slice,
    Keyset,
    Stream,
}

/// <summary>A return type, taken apart. <c>Finish</c> turns a list into the declared collection.</summary>
internal sealed record ReturnKind(bool IsAsync, Container Container, ITypeSymbol? Item, string Finish = "")
{
    private const string Generic = "System.Collections.Generic";

    public bool IsWholeNumber =>
        Container == Container.One && Item!.SpecialType is SpecialType.System_Int32 or SpecialType.System_Int64;

    public bool CanBeNull =>
        Item!.IsNullableValue()
        || (Item!.IsReferenceType && Item.NullableAnnotation != NullableAnnotation.NotAnnotated);

    public static ReturnKind Of(ITypeSymbol type)
    {
        var isAsync = type.Is("System.Threading.Tasks", "Task", "ValueTask");
        if (type.SpecialType == SpecialType.System_Void || (isAsync && type is INamedTypeSymbol { Arity: 0 }))
        {
            return new ReturnKind(isAsync, Container.Nothing, Item: null);
        }

        if (isAsync)
        {
            type = type.Argument();
        }

        return type switch
        {
            _ when type.Is(Generic, "IAsyncEnumerable") && !isAsync => new(
                IsAsync: true,
                Container.Stream,
                type.Argument()
            ),
            _ when type.Is(Types.Library, "Page") => new(isAsync, Container.Page, type.Argument()),
            _ when type.Is(Types.Library, "Slice") => new(isAsync, Container.Slice, type.Argument()),
            _ when type.Is(Types.Library, "KeysetPage") => new(isAsync, Container.Keyset, type.Argument()),
            _ when type.Is(
                    Generic,
                    "List",
                    "IList",
                    "IReadOnlyList",
                    "ICollection",
                    "IReadOnlyCollection",
                    "IEnumerable"
                ) => new(isAsync, Container.List, type.Argument()),
            _ when type.Is(Generic, "HashSet", "ISet", "IReadOnlySet") => new(
                isAsync,
                Container.List,
                type.Argument(),
                ".ToHashSet()"
            ),
            IArrayTypeSymbol when type.Element() is { } element => new(isAsync, Container.List, element, ".ToArray()"),
            _ when type.Element() is null && !type.Is(Generic, "IAsyncEnumerable") => new(isAsync, Container.One, type),
            _ => throw new MistakeException(
                Mistake.ReturnType,
                $"A query cannot return {type.Short()}. Return one result, a list, an array, a set, a Page, a Slice, a KeysetPage or an IAsyncEnumerable."
            ),
        };
    }
}
