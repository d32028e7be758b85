using System.Text;

namespace OrmPatterns.NH.Querying;

/// <summary>Makes the aliases of one query.</summary>
internal sealed class AliasGenerator
{
    // PostgreSQL cuts names at 63 bytes, which could make two of them alike.
    private const int MaxNameLength = 40;

    private int _aliases;

    /// <summary>The name of a further column of a select: that of the column which it shows, if no other has taken it.</summary>
    public static string ColumnName(SqlExpression value, IReadOnlyCollection<SqlProjection> others)
    {
        if (value is SqlColumn { Name: { } columnName } && IsShort(columnName) && !IsTaken(columnName))
        {
            return columnName;
        }

        for (var number = others.Count; ; number++)
        {
            var name = FormattableString.Invariant($"c{number}");
            if (!IsTaken(name))
            {
                return name;
            }
        }

        static bool IsShort(string wanted) => Encoding.UTF8.GetByteCount(wanted) <= MaxNameLength;

        bool IsTaken(string wanted) =>
            others.Any(other => Unquoted(other.Name).Equals(Unquoted(wanted), StringComparison.OrdinalIgnoreCase));
    }

    public static string Unquoted(string name) => name.Trim('"', '`', '[', ']');

    /// <summary>An alias such as <c>t0_</c>. NHibernate adds numbers to it for the further tables of an entity.</summary>
    public string Alias(string hint = "q")
    {
        var initial = char.IsAsciiLetter(hint[0]) ? char.ToLowerInvariant(hint[0]) : 't';
        var alias = FormattableString.Invariant($"{initial}{_aliases}_");
        _aliases++;
        return alias;
    }
}

/// <summary>The columns of a select that is being put together.</summary>
internal sealed class ProjectionList(IEnumerable<SqlProjection> columns) : List<SqlProjection>(columns)
{
    public ProjectionList()
        : this([]) { }

    /// <summary>The column that shows the value. It is added unless there is one.</summary>
    public SqlProjection Include(SqlExpression value)
    {
        value = Sql.AsValue(value);
        return Find(column => column.Value == value) ?? Append(value);
    }

    public SqlProjection Append(SqlExpression value)
    {
        Add(new SqlProjection(AliasGenerator.ColumnName(value, this), Sql.AsValue(value)));
        return this[^1];
    }
}
