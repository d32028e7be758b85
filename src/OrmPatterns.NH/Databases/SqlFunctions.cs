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

    /// <summary>Marks the statements that ask for a lock in a database that has no syntax for it.</summary>
    public const string LockMarker = " /* for update */";

    public static ISQLFunction Condition(string template) => new SQLFunctionTemplate(NHibernateUtil.Boolean, template);

    public static ISQLFunction Text(string template) => new SQLFunctionTemplate(NHibernateUtil.String, template);

    public static ISQLFunction Date(string template) => new SQLFunctionTemplate(StoredValueType.For(NHibernateUtil.Date), template);
}
