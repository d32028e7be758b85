namespace OrmPatterns.NH;

/// <summary>How entities are named in messages.</summary>
internal static class Names
{
    public static string Short(string entityName)
    {
        var generic = entityName.IndexOf('`', StringComparison.Ordinal);
        var name = generic < 0 ? entityName : entityName[..generic];
        return name[(name.LastIndexOfAny(['.', '+']) + 1)..];
    }
}
