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
        if (sql.StartsWith("select", StringComparison.OrdinalIgnoreCase))
        {
            return sql;
        }

        var outline = new SqlOutline(sql);
        var tokens = outline.Tokens;
        var last = tokens[tokens.Count - 1].Is(";") ? tokens.Count - 2 : tokens.Count - 1;
        var isOpenEnded = !Enumerable
            .Range(0, last + 1)
            .Any(i =>
                tokens[i].IsAny(";", "returning") || (tokens[i].Is("limit") && outline.PlaceOf(i).Scope.Outer is null)
            );
        if (
            outline.Kind is StatementKind.Select or StatementKind.Other
            || !isOpenEnded
            || outline.TargetAt(last) is not { } table
        )
        {
            return sql;
        }

        var name = table.StartsWith("main.", StringComparison.OrdinalIgnoreCase) ? table["main.".Length..] : table;
        using var view = connection.Query(new Request(IsViewSql, [new Argument("name", name)]));
        return view.Read() ? $"{sql[..tokens[last].End]} returning 1" : sql;
    }
}
