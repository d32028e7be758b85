using NHibernate;
using NHibernate.Dialect.Function;
using OrmPatterns.NH.Values;

namespace OrmPatterns.NH.Databases;

/// <summary>The HQL functions that every dialect of the library registers, with one meaning on all databases.</summary>
internal static class SqlFunctions
{
    /// <summary>(text, part): compares character by character, and knows no wildcards. So do the next two.</summary>
    public const string Contains = "text_contains";

    public const string StartsWith = "text_starts_with";

    public const string EndsWith = "text_ends_with";

    /// <summary>(text, pattern): <c>%</c> and <c>_</c> are wildcards, a backslash escapes them, and case counts.</summary>
    public const string Like = "text_like";

    /// <summary>(key): as a sort key, puts nulls before all values, as C# does.</summary>
    public const string NullsAreLeast = "nulls_are_least";

    /// <summary>(key set, column, ...): the statement planner turns it into the database's own form.</summary>
    public const string InKeySet = "in_key_set";

    /// <summary>(a, b): decimal division, also of whole numbers. The next is its remainder.</summary>
    public const string Quotient = "decimal_quotient";

    public const string Remainder = "decimal_remainder";

    /// <summary>(number): the result of decimal arithmetic, without the error of floating point.</summary>
    public const string Exact = "decimal_exact";

    /// <summary>Marks the statements that ask for a lock in a database that has no syntax for it.</summary>
    public const string LockMarker = " /* for update */";

    /// <summary>Marks a query whose rows are read while the same transaction writes, and must not show those writes.</summary>
    public const string SnapshotMarker = " /* snapshot */";

    public static ISQLFunction Condition(string template) => new SQLFunctionTemplate(NHibernateUtil.Boolean, template);

    public static ISQLFunction KeySetMembership() => new StandardSQLFunction(InKeySet, NHibernateUtil.Boolean);

    public static ISQLFunction Text(string template) => new SQLFunctionTemplate(NHibernateUtil.String, template);

    public static ISQLFunction Number(string template) => new SQLFunctionTemplate(StoredValueType.For(NHibernateUtil.Decimal), template);

    /// <summary>Midnight of a day. As a date, it would cut the time off what it is compared with.</summary>
    public static ISQLFunction Date(string template) => new SQLFunctionTemplate(StoredValueType.For(NHibernateUtil.DateTime), template);
}
