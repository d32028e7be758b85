using NHibernate.Type;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Querying;

/// <summary>A value or condition in SQL. A condition that is null counts as false, as a comparison with null does in C#.</summary>
/// <param name="TypeMapping">Binds what is compared with it, and reads it.</param>
/// <param name="IsNullable">Whether it can be null. Tests for null are written only where it can.</param>
internal abstract record SqlExpression(IType TypeMapping, bool IsNullable)
{
    public ValueList<SqlExpression> Operands { get; init; }

    public SqlSelect? Subquery { get; init; }

    public virtual bool IsCondition => false;
}

internal abstract record SqlCondition(bool IsNullable) : SqlExpression(TypeMappings.Boolean, IsNullable)
{
    public override bool IsCondition => true;
}

/// <summary>The mapped column that a value comes from. A hierarchy with a table for each class has one in each.</summary>
internal sealed class StoredColumn(MappedColumn[] columns)
{
    public MappedColumn[] Columns { get; } = columns;

    public ValueKind Kind => Columns[0].Kind;
}

/// <summary>A column of a source in FROM, or a formula or condition that its mapping states in SQL.</summary>
/// <param name="Source">The alias of the source.</param>
/// <param name="Text">As it stands in the statement. An entity's further tables have aliases that start with that of its source.</param>
/// <param name="TypeMapping">Binds and reads it.</param>
/// <param name="IsNullable">Whether it can be null.</param>
internal sealed record SqlColumn(string Source, string Text, IType TypeMapping, bool IsNullable)
    : SqlExpression(TypeMapping, IsNullable)
{
    /// <summary>Its name without the alias. A formula has none.</summary>
    public string? Name { get; init; }

    public StoredColumn? Stored { get; init; }

    /// <summary>Whether a person wrote its SQL or that of its table, so that only the text can tell which columns it reads.</summary>
    public bool IsWritten { get; init; }

    public bool NeedsSubclassTables { get; init; }

    /// <summary>Whether it is null exactly where a left join found no row of its source.</summary>
    public bool MarksRow { get; init; }

    public bool IsMappedCondition { get; init; }

    public override bool IsCondition => IsMappedCondition;
}

internal sealed record SqlParameter(QueryValue Value, IType TypeMapping)
    : SqlExpression(TypeMapping, IsNullable: false);

/// <summary>A null, boolean, whole number or name that the compiler chose. A user's values are parameters.</summary>
internal sealed record SqlLiteral(object? Value, IType TypeMapping) : SqlExpression(TypeMapping, Value is null);

/// <summary>An operator or function. <c>{0}</c> in the template is the first operand.</summary>
internal sealed record SqlCall(string Template, IType TypeMapping, bool IsNullable)
    : SqlExpression(TypeMapping, IsNullable)
{
    public bool IsPredicate { get; init; }

    /// <summary>Whether the application defined it, so that it may write or give another result each time.</summary>
    public bool IsForeign { get; init; }

    /// <summary>Whether it compares its operands with columns that store them in the same format.</summary>
    public bool TakesStoredFormats { get; init; }

    public override bool IsCondition => IsPredicate;
}

internal enum Comparator
{
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,

    /// <summary>Equal, or both null.</summary>
    NullSafeEqual,
}

internal sealed record SqlComparison(Comparator Comparator, bool IsNullable) : SqlCondition(IsNullable)
{
    public SqlExpression Left => Operands[0];

    public SqlExpression Right => Operands[1];

    /// <summary>Whether it joins a derived table on the values that it was computed for.</summary>
    public bool JoinsDomain { get; init; }
}

/// <summary>AND or OR of any number of conditions.</summary>
internal sealed record SqlJunction(bool IsAnd, bool IsNullable) : SqlCondition(IsNullable);

internal sealed record SqlNullTest(bool IsNegated) : SqlCondition(IsNullable: false);

/// <summary>True where its operand is false or null.</summary>
internal sealed record SqlNot() : SqlCondition(IsNullable: false);

/// <summary>Its operands are a condition and a result in turn, and last the result for all other rows.</summary>
internal sealed record SqlCase(IType TypeMapping, bool IsNullable) : SqlExpression(TypeMapping, IsNullable);

/// <summary>Whether its operands are a row of a list, which is sent as one parameter.</summary>
internal sealed record SqlInList(SqlParameter List, bool IsNullable) : SqlCondition(IsNullable);

internal sealed record SqlInSubquery(bool IsNullable) : SqlCondition(IsNullable);

internal sealed record SqlExists() : SqlCondition(IsNullable: false);

internal sealed record SqlScalarSubquery(IType TypeMapping, bool IsNullable) : SqlExpression(TypeMapping, IsNullable);

/// <summary>Its operands are the condition on the rows that count, and then the argument, unless it is <c>count(*)</c>.</summary>
internal sealed record SqlAggregate(string Function, IType TypeMapping, bool IsNullable)
    : SqlExpression(TypeMapping, IsNullable)
{
    public bool IsDistinct { get; init; }

    public SqlExpression Filter => Operands[0];

    public SqlExpression? Argument => Operands.Count > 1 ? Operands[1] : null;
}

/// <summary>The place of a row in its partition, from 1. Its operands are the partition's keys, and then those of the order.</summary>
internal sealed record SqlRowNumber(ValueList<SortDirection> Directions)
    : SqlExpression(TypeMappings.Int64, IsNullable: false)
{
    public IEnumerable<SqlExpression> Partition => Operands.SkipLast(Directions.Count);

    public IEnumerable<SqlOrdering> Order =>
        Operands.TakeLast(Directions.Count).Zip(Directions, (key, direction) => new SqlOrdering(key, direction));
}
