using System.Data;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>How one database stores values.</summary>
internal abstract class ValueRules
{
    /// <summary>Whether the column of a number may be one of text, which would compare it as text.</summary>
    public virtual bool MayHoldNumbersAsText => false;

    /// <summary>The format that <see cref="Normalize"/> converts to.</summary>
    public abstract StoredFormat BaseFormat(ValueKind kind);

    /// <summary>The format of a value whose column is not known.</summary>
    public abstract StoredFormat DefaultFormat(ValueKind kind, DbType type, object? value);

    /// <summary>The format that follows from the column's type, or null if only its values can tell.</summary>
    public abstract StoredFormat? FormatByType(MappedColumn column, CatalogColumn stored);

    /// <summary>The format to begin with in a column whose values would have to tell, and which has none.</summary>
    public abstract StoredFormat FormatWhenEmpty(MappedColumn column, CatalogColumn stored);

    /// <summary>SQL that gives the expression's value in the base format.</summary>
    public abstract string Normalize(string expression, ValueKind kind, StoredFormat format);

    /// <summary>
    /// The SQL that assigns an expression to a column. It refuses a value beyond the limits with a message
    /// that has <see cref="ValueRefusedException.Marked"/> in it, and if a format is given, converts to that from the base format.
    /// </summary>
    public abstract string Store(string expression, MappedColumn column, StoredFormat? format, ColumnLimits limits);

    /// <summary>A value of no particular kind as the driver takes it.</summary>
    public abstract object Encode(object value, string? member);

    /// <summary>The text that follows <c>((columns)</c> to say that they are in the key list of this parameter.</summary>
    public abstract string KeyListSql(string parameter, IReadOnlyList<KeyColumn> contents);

    /// <summary>A select of the rows in the key list of this parameter, with the columns <c>c0</c>, <c>c1</c> and so on.</summary>
    public abstract string KeyListTableSql(string parameter, IReadOnlyList<KeyColumn> contents);

    /// <summary>The arguments for <see cref="KeyListSql"/>, from the encoded values of each column.</summary>
    public abstract IEnumerable<Argument> KeyListArguments(string parameter, object[][] columns, KeyColumn[] contents);

    /// <summary>Last changes to a statement's text, for what NHibernate cannot write in this database's way.</summary>
    public virtual string Finish(string sql) => sql;

    /// <summary>The query in a form whose rows do not show what its transaction writes while they are read.</summary>
    public virtual string AsSnapshot(string sql) => sql;
}
