namespace OrmPatterns.NH.Querying;

/// <summary>
/// The translator nests a select for each operator that might need one, and joins whatever a lambda names. These passes leave
/// what a person would have written, in SQL that both databases can run.
/// </summary>
internal static class SqlOptimizer
{
    public static SqlSelect Optimize(SqlSelect select, AliasGenerator names)
    {
        select = Simplify(select);
        var decorrelator = new Decorrelator(names);
        select = select.BottomUp(decorrelator.DecorrelateJoins);
        if (decorrelator.HasChanged)
        {
            select = Simplify(select);
        }

        return select.BottomUp(inner => OuterColumnImport.Apply(RequiredJoins.Apply(inner), names));
    }

    /// <summary>
    /// Prunes and merges the selects inside a select. The columns of the outermost one stay as they are.
    /// </summary>
    public static SqlSelect Simplify(SqlSelect select) => Pruner.Prune(Pruner.Prune(select).BottomUp(Merger.Merge));
}
