namespace OrmPatterns.NH.Cli.Scaffolding;

/// <summary>Writes the names of a database as a map gives them. The library quotes reserved words by itself.</summary>
internal sealed class SqlNames(bool ignoresCase)
{
    public string Of(string name)
    {
        var isPlain =
            !char.IsAsciiDigit(name[0])
            && name.All(letter =>
                letter == '_'
                || char.IsAsciiDigit(letter)
                || char.IsAsciiLetterLower(letter)
                || (ignoresCase && char.IsAsciiLetterUpper(letter))
            );
        return Identifiers.Literal(isPlain ? name : $"`{name}`");
    }

    public string Of(IEnumerable<SourceColumn> columns) => string.Join(", ", columns.Select(column => Of(column.Name)));

    /// <summary>The argument that names a property's column, with its comma. Empty where the property's own name serves.</summary>
    public string ArgumentFor(SourceColumn column, string property) =>
        IsDefault(column, property) ? "" : $", {Of(column.Name)}";

    public bool IsDefault(SourceColumn column, string property) =>
        property.All(char.IsAsciiLetterOrDigit)
        && (
            ignoresCase
                ? column.Name == property
                : column.Name.Equals(property.ToLowerInvariant(), StringComparison.Ordinal)
        );
}
