using System.Text;
using Npgsql;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>A COPY that has begun. Its connection takes nothing else until it ends.</summary>
internal sealed class RunningCopy(NpgsqlConnection connection, string sql, TextWriter writer)
{
    public string Sql => sql;

    public static async ValueTask<RunningCopy> BeginAsync(
        NpgsqlConnection connection,
        string sql,
        CancellationToken cancellationToken
    ) => new(connection, sql, await connection.BeginTextImportAsync(sql, cancellationToken).ConfigureAwait(false));

    public ValueTask WriteAsync(StringBuilder rows, CancellationToken cancellationToken) =>
        CopyCancellation.RunAsync(
            connection,
            async () =>
            {
                await writer.WriteAsync(rows, CancellationToken.None).ConfigureAwait(false);
                await writer.FlushAsync(CancellationToken.None).ConfigureAwait(false);
            },
            cancellationToken
        );

    public ValueTask EndAsync(bool async, CancellationToken cancellationToken)
    {
        if (async)
        {
            return CopyCancellation.RunAsync(connection, writer.DisposeAsync, cancellationToken);
        }

        writer.Dispose();
        return default;
    }
}
