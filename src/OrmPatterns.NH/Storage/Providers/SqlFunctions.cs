using NHibernate;
using NHibernate.Dialect.Function;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Storage.Providers;

/// <summary>What the library's own SQL texts and its dialects share.</summary>
internal static class SqlFunctions
{
    /// <summary>(key list, column, ...): the statement planner turns it into the database's own syntax.</summary>
    public const string InKeyList = "in_key_set";

    /// <summary>Marks the statements that ask for a lock in a database that has no syntax for it.</summary>
    public const string LockMarker = " /* for update */";

    public static ISQLFunction Text(string template) => new SQLFunctionTemplate(NHibernateUtil.String, template);

    /// <summary>
    /// A function that gives a day's midnight. It is typed as a timestamp, since a date would cut the time off the
    /// value that it is compared with.
    /// </summary>
    public static ISQLFunction Date(string template) =>
        new SQLFunctionTemplate(StoredValueType.For(NHibernateUtil.DateTime), template);
}
