using System.Data;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>The SQL that differs between databases, for the query compiler. In a template, <c>{0}</c> is the first operand.</summary>
internal abstract class SqlSyntax
{
    /// <summary>What stands for the limit in a select that has only an offset, or null if the clause can be left out.</summary>
    public abstract string? NoLimit { get; }

    /// <summary>Whether nulls sort before all values without being told to.</summary>
    public abstract bool SortsNullsFirst { get; }

    public abstract JsonSyntax Json { get; }

    /// <summary>What follows a lock clause to pass over the rows that others have locked.</summary>
    public abstract string SkipLocked { get; }

    public abstract string Boolean(bool value);

    /// <summary>A text literal, given with its quotes, in a form that has no colon.</summary>
    public abstract string WithoutColons(string literal);

    /// <summary>A null in a derived table, where the database may need to know its type.</summary>
    public abstract string TypedNull(DbType type);

    /// <summary>The template of an equality in which null equals null. It may be null where it is not true.</summary>
    /// <param name="joinsSameType">Whether it joins two tables on values of the very same column type.</param>
    public abstract string NullSafeEqual(bool joinsSameType);

    /// <summary>The clause that locks the rows of these tables.</summary>
    public abstract string ForUpdate(IEnumerable<string> aliases, bool noWait);

    public abstract string Template(SqlFunction function);

    /// <summary>The template of a method of <see cref="System.Math"/>, or null if the database has none.</summary>
    public abstract string? MathTemplate(string method);

    /// <summary>The template of (time, amount), for a unit such as <c>Days</c> or <c>Ticks</c>.</summary>
    public abstract string AddTimeTemplate(string unit);
}
