using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace OrmPatterns.NH.Generators.Symbols;

/// <summary>What the generator asks of types.</summary>
internal static class Types
{
    public const string Library = "OrmPatterns.NH";

    private static readonly SymbolDisplayFormat CodeFormat =
        SymbolDisplayFormat.FullyQualifiedFormat.AddMiscellaneousOptions(
            SymbolDisplayMiscellaneousOptions.IncludeNullableReferenceTypeModifier
        );

    public static string Code(this ITypeSymbol type) => type.ToDisplayString(CodeFormat);

    public static string Short(this ITypeSymbol type) =>
        type.ToDisplayString(SymbolDisplayFormat.MinimallyQualifiedFormat);

    public static string Identifier(this ISymbol symbol) =>
        SyntaxFacts.GetKeywordKind(symbol.Name) == SyntaxKind.None ? symbol.Name : $"@{symbol.Name}";

    public static string Literal(string text) => SymbolDisplay.FormatLiteral(text, quote: true);

    public static bool Is(this ITypeSymbol? type, string namespaceName, params string[] names) =>
        type is not null && names.Contains(type.Name) && type.ContainingNamespace?.ToDisplayString() == namespaceName;

    public static bool IsSameAs(this ITypeSymbol type, ITypeSymbol? other) =>
        SymbolEqualityComparer.Default.Equals(type, other);

    public static bool Extends(this ITypeSymbol? type, ITypeSymbol ancestor) =>
        type is not null
        && (type.IsSameAs(ancestor) || type.BaseType.Extends(ancestor) || type.AllInterfaces.Any(ancestor.IsSameAs));

    public static ITypeSymbol Argument(this ITypeSymbol type) => ((INamedTypeSymbol)type).TypeArguments[0];

    public static bool IsNullableValue(this ITypeSymbol type) =>
        type.OriginalDefinition.SpecialType == SpecialType.System_Nullable_T;

    public static ITypeSymbol NotNull(this ITypeSymbol type) =>
        type.IsNullableValue() ? type.Argument() : type.WithNullableAnnotation(NullableAnnotation.NotAnnotated);

    public static bool IsText(this ITypeSymbol type) => type.SpecialType == SpecialType.System_String;

    /// <summary>Whether it is a value of the framework's or an enum, whose members are not columns.</summary>
    public static bool IsSimple(this ITypeSymbol type)
    {
        var plain = type.NotNull();
        return plain.TypeKind is TypeKind.Enum or TypeKind.Array
            || plain.ContainingNamespace?.ToDisplayString().Split('.')[0] == "System";
    }

    /// <summary>The type of the elements, if it is a collection.</summary>
    public static ITypeSymbol? Element(this ITypeSymbol type)
    {
        if (type.IsText() || type is IArrayTypeSymbol { ElementType.SpecialType: SpecialType.System_Byte })
        {
            return null;
        }

        var candidates = type.AllInterfaces.Cast<ITypeSymbol>().Prepend(type);
        var enumerable = candidates.FirstOrDefault(candidate =>
            candidate.OriginalDefinition.SpecialType == SpecialType.System_Collections_Generic_IEnumerable_T
        );
        return enumerable?.Argument();
    }

    /// <summary>The instance properties and visible fields, the inherited ones too.</summary>
    public static IEnumerable<(ISymbol Symbol, ITypeSymbol Type)> DataMembers(this ITypeSymbol type)
    {
        var owners = new List<ITypeSymbol>(type.TypeKind == TypeKind.Interface ? type.AllInterfaces : []);
        for (var owner = type; owner is not null; owner = owner.BaseType)
        {
            owners.Add(owner);
        }

        var seen = new HashSet<string>(["EqualityContract"]);
        return owners
            .SelectMany(owner => owner.GetMembers())
            .Where(member =>
                !member.IsStatic
                && member.CanBeReferencedByName
                && member
                    is IPropertySymbol { IsIndexer: false }
                        or IFieldSymbol { DeclaredAccessibility: not Accessibility.Private }
                && seen.Add(member.Name)
            )
            .Select(member => (member, (member as IPropertySymbol)?.Type ?? ((IFieldSymbol)member).Type))
            .ToList();
    }

    public static AttributeData? Attribute(this ISymbol symbol, string name) =>
        symbol.GetAttributes().FirstOrDefault(attribute => attribute.AttributeClass.Is(Library, $"{name}Attribute"));
}
