namespace OrmPatterns.NH;

/// <summary>How entities are named in messages.</summary>
internal static class Names
{
    /// <summary>The name without its namespace, declaring type and type arguments.</summary>
    public static string Short(string entityName)
    {
        var generic = entityName.IndexOf('`', StringComparison.Ordinal);
        var name = generic < 0 ? entityName : entityName[..generic];
        return name[(name.LastIndexOfAny(['.', '+']) + 1)..];
    }

    /// <summary>A name that is a user's text, as it can stand in a log.</summary>
    public static string Printable(string name) =>
        string.Concat(name.Take(100).Select(c => char.IsControl(c) || char.IsSurrogate(c) ? '?' : c));

    /// <summary>NHibernate maps the required key of a one-way collection as a hidden member of the element.</summary>
    public static string Member(string name) =>
        name.EndsWith("Backref", StringComparison.Ordinal) ? $"(the key of {Short(name[..^"Backref".Length])})" : name;
}
