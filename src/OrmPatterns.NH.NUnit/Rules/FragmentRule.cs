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
        foreach (
            var (member, what, table, sql) in Fragments().Where(fragment => !string.IsNullOrWhiteSpace(fragment.Sql))
        )
        {
            await report
                .TryAsync(Rule.FragmentFails, member, async () =>
                {
                    var from = $"from {entity.Model.SqlName(table)} t_ where 1 = 0";
                    var text = Render(
                        await entity.Subject.FactoryAsync().ConfigureAwait(false),
                        sql!,
                        what == "ordering"
                    );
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
                })
                .ConfigureAwait(false);
        }
    }

    private static string Render(ISessionFactoryImplementor factory, string sql, bool isOrdering) =>
        (
            isOrdering
                ? Template.RenderOrderByStringTemplate(sql, factory.Dialect, factory.SQLFunctionRegistry)
                : Template.RenderWhereStringTemplate(sql, factory.Dialect, factory.SQLFunctionRegistry)
        ).Replace(Template.Placeholder, "t_", StringComparison.Ordinal);

    [GeneratedRegex(@"(?<![:\w]):\w+\.\w+")]
    private static partial Regex FilterParameter();

    private IEnumerable<(string Member, string What, Table Table, string? Sql)> Fragments()
    {
        if (entity.Class is RootClass root && !root.Table.IsAbstractUnionTable)
        {
            yield return (entity.Name, "where clause", root.Table, root.Where);
        }

        var values = entity
            .Members.Select(member => (member.Property.Value, member.Member))
            .Concat(
                entity.Class is RootClass { Discriminator: { } discriminator } ? [(discriminator, entity.Name)] : []
            );
        foreach (
            var (value, member) in values.Where(one =>
                one.Item1 is not (Component or Collection) && !one.Item1.Table.IsAbstractUnionTable
            )
        )
        {
            foreach (var formula in value.ColumnIterator.OfType<Formula>())
            {
                yield return (member, "formula", value.Table, FilterParameter().Replace(formula.FormulaString, "null"));
            }
        }

        foreach (
            var (collection, _, member) in entity.Collections.Where(one =>
                !one.Collection.CollectionTable.IsAbstractUnionTable
            )
        )
        {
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
