using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Sqlite;

/// <summary>SQLite counts no rows for a write that a view's trigger takes over. It does return them when it is asked to.</summary>
internal static class ViewWrites
{
    private const string IsViewSql = "select 1 from sqlite_master where type = 'view' and name = @name collate nocase";

    /// <summary>Adds a RETURNING clause to a statement that writes to a view, so that its rows can be counted. Any other stays as it is.</summary>
    public static string Counted(string sql, PooledConnection connection)
    {
        var start = sql.AsSpan().TrimStart();
        if (start.Length < 6 || start[..6].ToString().ToUpperInvariant() is not ("UPDATE" or "DELETE" or "INSERT"))
        {
            return sql;
        }

        var outline = new SqlOutline(sql);
        var isOpenEnded = !Enumerable
            .Range(0, outline.Tokens.Count)
            .Any(i => outline.Tokens[i].IsAny(";", "returning", "limit"));
        if (!isOpenEnded || outline.Tables is not [var table, ..])
        {
            return sql;
        }

        using var view = connection.Query(new Request(IsViewSql, [new Argument("name", table)]));
        return view.Read() ? $"{sql}\nreturning 1" : sql;
    }
}
