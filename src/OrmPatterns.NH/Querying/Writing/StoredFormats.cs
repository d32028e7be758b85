using System.Data;
using NHibernate.Type;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.ValueConversion;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>Converts the columns of a statement from the formats in which they are stored, where their use needs it.</summary>
/// <param name="rules">The database's base formats and conversions.</param>
/// <param name="factsOf">What is known or assumed of a column.</param>
internal sealed class StoredFormats(ValueRules rules, Func<MappedColumn, ColumnFacts> factsOf)
{
    /// <summary>The columns whose facts the statement depends on, and whether it compares them.</summary>
    public Dictionary<MappedColumn, (ColumnFacts Facts, bool IsCompared)> Consulted { get; } = [];

    /// <summary>Converts a value to the base format, which computed values have.</summary>
    public SqlSnippet ToBase(SqlSnippet value)
    {
        if (value is not { Column: { } column, IsConverted: false } || FormatOf(value) == rules.BaseFormat(column.Kind))
        {
            return value;
        }

        var converted = rules.Normalize(value.As(Precedence.Atom), column.Kind, FormatOf(value)!);
        return new SqlSnippet(converted, Precedence.Atom, column, IsConverted: true);
    }

    /// <summary>
    /// Converts a value to a format that sorts and compares correctly. That is the stored one if possible, which an
    /// index can serve.
    /// </summary>
    public SqlSnippet ToComparable(SqlSnippet value) =>
        FormatOf(value) is { ComparesAsStored: true } && value.Column!.Kind != ValueKind.Boolean
            ? value
            : ToBase(value);

    /// <summary>
    /// Converts a timestamp that is stored as a number, which does not say its unit. Readers understand every other
    /// format.
    /// </summary>
    public SqlSnippet ToReadable(SqlSnippet value) =>
        value.Column?.Kind == ValueKind.Timestamp && FormatOf(value, isCompared: false) is TimestampNumberFormat
            ? ToBase(value)
            : value;

    public bool HaveSameFormat(SqlSnippet left, SqlSnippet right)
    {
        var kind = (left.Column ?? right.Column)?.Kind ?? ValueKind.Other;
        return (FormatOf(left) ?? rules.BaseFormat(kind)) == (FormatOf(right) ?? rules.BaseFormat(kind));
    }

    /// <summary>The format of a value, or null if it comes from no column.</summary>
    public StoredFormat? FormatOf(SqlSnippet value, bool isCompared = true)
    {
        if (value.Column is not { } column)
        {
            return null;
        }

        if (value.IsConverted || (column.Kind == ValueKind.Other && !rules.MayHoldNumbersAsText))
        {
            return rules.BaseFormat(column.Kind);
        }

        var formats = column.Columns.Select(mapped => FactsOf(mapped, isCompared).Format).Distinct().ToList();
        return formats is [var only] ? only : formats[0] with { ComparesAsStored = false };
    }

    public ColumnFacts FactsOf(MappedColumn column, bool isCompared)
    {
        var facts = factsOf(column);
        Consulted[column] = (facts, isCompared || Consulted.GetValueOrDefault(column).IsCompared);
        return facts;
    }

    /// <summary>How to send a parameter that is compared with the value, or that stands alone.</summary>
    public ParameterTarget TargetOf(SqlSnippet? other, IType type)
    {
        if (other is { Column: { } column } value)
        {
            return new ParameterTarget(
                column.Columns[0],
                new ColumnFacts(FormatOf(value)!, ColumnLimits.None),
                IsWritten: false
            );
        }

        var kind = TypeMappings.KindOf(type);
        var none = new MappedColumn("", "", "", "A value")
        {
            Kind = kind,
            DbType = TypeMappings.DbTypeOf(type),
            Limits = ColumnLimits.None,
        };
        return new ParameterTarget(none, new ColumnFacts(rules.BaseFormat(kind), ColumnLimits.None), IsWritten: false);
    }
}
