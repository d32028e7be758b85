using System.Data.Common;
using System.Text.RegularExpressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.SqlCommand;

namespace OrmPatterns.NH.Verification;

/// <summary>Has the database parse each where clause, formula and ordering, on no rows. NHibernate passes them on unread.</summary>
internal sealed partial class FragmentRule(MappedEntity entity, Report report, CancellationToken cancellationToken)
{
    public async Task CheckAsync()
    {
        foreach (var (member, what, table, sql) in Fragments())
        {
            if (!string.IsNullOrWhiteSpace(sql))
            {
                await report
                    .TryAsync(Rule.FragmentFails, member, () => CheckFragmentAsync(member, what, table, sql))
                    .ConfigureAwait(false);
            }
        }
    }

    private async Task CheckFragmentAsync(string member, string what, Table table, string sql)
    {
        var from = $"from {entity.Model.SqlName(table)} t_ where 1 = 0";
        var factory = await entity.Subject.FactoryAsync().ConfigureAwait(false);
        var text = Render(factory, sql, isOrdering: what == "ordering");
        if (await FailureAsync($"select 1 {from}").ConfigureAwait(false) is { } unreadable)
        {
            throw new CannotCheckException(unreadable);
        }

        var probe = what switch
        {
            "formula" => $"select {text} {from}",
            "ordering" => $"select 1 {from} order by {text}",
            _ => $"select case when {text} then 1 end {from}",
        };
        if (await FailureAsync(probe).ConfigureAwait(false) is { } cause)
        {
            report.Error(
                Rule.FragmentFails,
                member,
                $"Its {what} '{sql}' fails on {table.Name}: {cause}",
                "Name the columns of that table, as the database spells them, not members."
            );
        }
    }

    private static string Render(ISessionFactoryImplementor factory, string sql, bool isOrdering)
    {
        var template = isOrdering
            ? Template.RenderOrderByStringTemplate(sql, factory.Dialect, factory.SQLFunctionRegistry)
            : Template.RenderWhereStringTemplate(sql, factory.Dialect, factory.SQLFunctionRegistry);
        return template.Replace(Template.Placeholder, "t_", StringComparison.Ordinal);
    }

    [GeneratedRegex(@"(?<![:\w]):\w+\.\w+")]
    private static partial Regex FilterParameter();

    private IEnumerable<(string Member, string What, Table Table, string? Sql)> Fragments()
    {
        if (entity.Class is RootClass root && !root.Table.IsAbstractUnionTable)
        {
            yield return (entity.Name, "where clause", root.Table, root.Where);
        }

        var values = entity.Members.Select(member => (member.Property.Value, member.Member)).ToList();
        if (entity.Class is RootClass { Discriminator: { } discriminator })
        {
            values.Add((discriminator, entity.Name));
        }

        foreach (var (value, member) in values)
        {
            if (value is Component or Collection || value.Table.IsAbstractUnionTable)
            {
                continue;
            }

            foreach (var formula in value.ColumnIterator.OfType<Formula>())
            {
                yield return (member, "formula", value.Table, FilterParameter().Replace(formula.FormulaString, "null"));
            }
        }

        foreach (var (collection, _, member) in entity.Collections)
        {
            if (collection.CollectionTable.IsAbstractUnionTable)
            {
                continue;
            }

            yield return (member, "where clause", collection.CollectionTable, collection.Where);
            if (entity.ClassOf(collection.Element) is not JoinedSubclass)
            {
                yield return (member, "ordering", collection.CollectionTable, collection.OrderBy);
            }

            if (
                collection.Element is ManyToOne
                && entity.ClassOf(collection.Element) is { Table.IsAbstractUnionTable: false } element
            )
            {
                yield return (member, "where clause", element.Table, collection.ManyToManyWhere);
                yield return (member, "ordering", element.Table, collection.ManyToManyOrdering);
            }
        }
    }

    /// <summary>Runs the SQL, and returns why the database refused it, or null if it did not.</summary>
    private async Task<string?> FailureAsync(string sql)
    {
        try
        {
            await entity.Subject.RollBackAsync(session => Run(session, sql), cancellationToken).ConfigureAwait(false);
            return null;
        }
        catch (Exception failure) when (failure is DbException or ADOException)
        {
            return Report.CauseOf(failure);
        }
    }

    private static void Run(ISession session, string sql)
    {
        using var command = session.Connection.CreateCommand();
        command.CommandText = sql;
        session.GetCurrentTransaction().Enlist(command);
        command.ExecuteScalar();
    }
}
