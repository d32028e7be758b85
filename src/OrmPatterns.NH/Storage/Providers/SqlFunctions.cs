using NHibernate;
using NHibernate.Dialect.Function;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>What the library's own SQL texts and its dialects share.</summary>
internal static class SqlFunctions
{
    /// <summary>(key list, column, ...): the statement planner turns it into the database's own form.</summary>
    public const string InKeyList = "in_key_set";

    /// <summary>Marks the statements that ask for a lock in a database that has no syntax for it.</summary>
    public const string LockMarker = " /* for update */";

    public static ISQLFunction Text(string template) => new SQLFunctionTemplate(NHibernateUtil.String, template);

    /// <summary>Midnight of a day. As a date, it would cut the time off what it is compared with.</summary>
    public static ISQLFunction Date(string template) =>
        new SQLFunctionTemplate(StoredValueType.For(NHibernateUtil.DateTime), template);
}
