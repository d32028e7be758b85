namespace OrmPatterns.NH.Querying;

/// <summary>
/// Makes inner joins of a chain of left joins whose last row the WHERE clause needs. The database may then start at
/// that end, with an index. SQLite sees this itself only for a chain of one.
/// </summary>
internal static class RequiredJoins
{
    public static SqlSelect Apply(SqlSelect select)
    {
        var required = RequiredBy(select.Where).ToHashSet();
        var joins = select.From.ToArray();
        var changes = 0;
        for (var i = joins.Length - 1; i > 0; i--)
        {
            var join = joins[i];
            if (join is { Kind: JoinKind.ToOne, Source: SqlTable } && required.Contains(join.Source.Alias))
            {
                joins[i] = join with { Kind = JoinKind.Inner };
                required.UnionWith(RequiredBy(join.On));
                changes++;
            }
        }

        return changes > 1 ? select with { From = [.. joins] } : select;
    }

    /// <summary>The aliases of the sources without whose row the condition cannot hold. A formula may have a value even so.</summary>
    private static IEnumerable<string> RequiredBy(SqlExpression condition) =>
        condition
            .Conjuncts()
            .Where(test => test is SqlInList or SqlComparison { Comparator: not Comparator.NullSafeEqual })
            .SelectMany(test => test.Operands.OfType<SqlColumn>())
            .Where(column => column.Name is not null)
            .Select(column => column.Source);
}
