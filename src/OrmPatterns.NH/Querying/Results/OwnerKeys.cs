using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Limits the statement of a list to the results that have been read.</summary>
/// <param name="columns">The values of a result that its list depends on.</param>
/// <param name="keys">Has those of each result, as a list of arrays.</param>
internal sealed class OwnerKeys(List<SqlColumn> columns, QueryValue keys)
{
    private readonly int[] _searched = SearchedOf(columns);

    public bool HasText => Array.Exists(_searched, i => TypeMappings.KindOf(columns[i].TypeMapping) == ValueKind.Text);

    /// <param name="owners">The statement of the results.</param>
    /// <param name="columnNames">What it calls the columns.</param>
    /// <param name="names">Makes aliases.</param>
    public Domain DomainIn(SqlSelect owners, List<string> columnNames, AliasGenerator names)
    {
        Domain? domain = null;
        domain = new Domain(columns, names, Rows) { Restriction = Restrict };
        return domain;

        SqlExpression Restrict(IReadOnlyList<SqlExpression> values)
        {
            var nulls = _searched
                .Where(i => columns[i].IsNullable && domain!.MatchesNull.Contains(i))
                .Select(i => Sql.IsNull(values[i]));
            return _searched.Length == 0
                ? Sql.True
                : Sql.Or([Sql.InList(Array.ConvertAll(_searched, i => values[i]), List()), .. nulls]);
        }

        // The keys replace the owners' limit and offset, under which a row that has changed since could be missed.
        SqlSelect Rows()
        {
            var all = owners.BottomUp(Unlocked) with { OrderBy = [], Limit = null, Offset = null };
            var alias = names.Alias();
            var values = columnNames.ConvertAll(name =>
                (SqlExpression)Sql.ColumnOf(alias, all.Projection.First(column => column.Name == name))
            );
            return new SqlSelect
            {
                From = [new SqlJoin(new SqlDerivedTable(alias, all))],
                Where = Restrict(values),
                GroupBy = [.. values],
            };
        }
    }

    /// <summary>Whether a value of the type goes back to the database just as it came.</summary>
    public static bool IsExact(IType type) =>
        type is not (CustomType or JsonType)
        && (
            TypeMappings.KindOf(type) is ValueKind.Text or ValueKind.Guid
            || (TypeMappings.IsInteger(type) && TypeMappings.KindOf(type) == ValueKind.Other)
        );

    private static SqlSelect Unlocked(SqlSelect select) =>
        select with
        {
            From =
            [
                .. select.From.Select(join =>
                    join.Source is SqlTable table ? join with { Source = table with { Lock = null } } : join
                ),
            ],
        };

    /// <summary>
    /// Chooses the columns to search by, among those whose values go back to the database just as they came. If all of
    /// those are nullable it takes only one, since the list of keys may then be empty.
    /// </summary>
    private static int[] SearchedOf(List<SqlColumn> columns)
    {
        var exact = Enumerable
            .Range(0, columns.Count)
            .Where(i => IsExact(columns[i].TypeMapping))
            .ToLookup(i => columns[i].IsNullable);
        return exact[false].Any() ? [.. exact[false]] : [.. exact[true].Take(1)];
    }

    private QueryValue List()
    {
        var searched = _searched;
        var types = Array.ConvertAll(searched, i => columns[i].TypeMapping);
        return keys.Map(all => new KeyList(
            types,
            [
                .. ((List<object?[]>)all!)
                    .Select(key => ResultStatement.KeyOf(key, searched))
                    .Where(key => key[0] is not null)
                    .Distinct(KeyParts.Comparer),
            ]
        ));
    }
}
