using System.Data;
using System.Data.Common;
using System.Globalization;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Engine.Transaction;
using NHibernate.Id;
using NHibernate.SqlCommand;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Features.Keys;

/// <summary>What a counter counts within.</summary>
/// <param name="Name">Its value as the counter table has it.</param>
/// <param name="Parameter">Its value as the entity's own column has it.</param>
internal sealed record CounterScope(string Name, BoundSqlType? Parameter)
{
    public static CounterScope None { get; } = new("", Parameter: null);

    public static CounterScope Of(IType type, object value, ISessionImplementor session)
    {
        var parameter = BoundSqlType.Of(type, value, session);
        return new CounterScope(
            value as string ?? Convert.ToString(parameter.Value, CultureInfo.InvariantCulture)!,
            parameter
        );
    }
}

/// <summary>Hands out numbers from blocks that it takes from the counter table, outside the fate of the caller's transaction.</summary>
/// <param name="table">The counter table, as it stands in SQL.</param>
/// <param name="name">The counter's name there.</param>
/// <param name="greatest">A query for the greatest number in use. It has a parameter for the scope, if there are scopes.</param>
/// <param name="blockSize">How many numbers are taken at a time.</param>
internal sealed class Counter(string table, string name, string greatest, int blockSize)
{
    public const string TableName = "ormpatterns_counter";

    private const int Format = 1;
    private const int MaxScopes = 10_000;

    private readonly Dictionary<string, Queue<long>> _free = [];

    public static string AddTable(MappingModel model)
    {
        model.HasCounters = true;
        return model.AddTable(
            TableName,
            keys: 2,
            ("name", NHibernateUtil.String),
            ("scope", NHibernateUtil.String),
            ("last_value", NHibernateUtil.Int64),
            ("format_version", NHibernateUtil.Int32)
        );
    }

    /// <summary>Returns the next number as a value of the type, which may be a typed id.</summary>
    public async ValueTask<object> NextAsync(
        ISessionImplementor session,
        CounterScope scope,
        IType type,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var number = Take(scope.Name, last: null);
        if (number is null)
        {
            // No lock is held meanwhile. On SQLite, the unit that has the write lock might be waiting for it.
            var allotment = new Allotment(session.Factory, table, name, scope, greatest, blockSize);
            if (async)
            {
                await Isolater.DoIsolatedWorkAsync(allotment, session, cancellationToken).ConfigureAwait(false);
            }
            else
            {
                Isolater.DoIsolatedWork(allotment, session);
            }

            (session.Connection as ManagedConnection)?.Lease.OnCountersLost.Add(Forget);
            number = Take(scope.Name, allotment.Last);
        }

        var plain = (type as TypedIdType)?.Inner ?? type;
        var value = StoredValues.ConvertTo(plain.ReturnedClass, number!.Value)
            ?? throw new IdentifierGenerationException(
                $"The counter of {name} has passed the greatest {plain.ReturnedClass.Name}. Change the member and its column to a wider type."
            );
        return (type as TypedIdType)?.Wrap(value) ?? value;
    }

    /// <summary>
    /// Takes the next free number of a scope, after adding the new block that ends in <paramref name="last"/>, if there
    /// is one.
    /// </summary>
    private long? Take(string scope, long? last)
    {
        lock (_free)
        {
            if (!_free.TryGetValue(scope, out var numbers))
            {
                if (_free.Count >= MaxScopes)
                {
                    _free.Clear();
                }

                numbers = new Queue<long>();
                _free[scope] = numbers;
            }

            if (last is not null)
            {
                for (var i = blockSize - 1; i >= 0; i--)
                {
                    numbers.Enqueue(last.Value - i);
                }
            }

            return numbers.TryDequeue(out var number) ? number : null;
        }
    }

    private void Forget()
    {
        lock (_free)
        {
            _free.Clear();
        }
    }

    /// <summary>
    /// Raises the counter by one block, above the greatest number in use, and reads where the block ends.
    /// </summary>
    private sealed class Allotment(
        ISessionFactoryImplementor factory,
        string table,
        string name,
        CounterScope scope,
        string greatest,
        long size
    ) : IIsolatedWork
    {
        public long Last { get; private set; }

        public void DoWork(DbConnection connection, DbTransaction transaction) =>
            RunAsync(connection, async: false, default).GetResultSynchronously();

        public Task DoWorkAsync(
            DbConnection connection,
            DbTransaction transaction,
            CancellationToken cancellationToken
        ) => RunAsync(connection, async: true, cancellationToken).AsTask();

        private async ValueTask RunAsync(DbConnection connection, bool async, CancellationToken cancellationToken)
        {
            var greatestRow = await ReadAsync(greatest, scope.Parameter is { } within ? [within] : [])
                .ConfigureAwait(false);
            var used = greatestRow[0];
            using var raise = Command(
                connection,
                $"insert into {table} as c_ (name, scope, last_value, format_version) values (?, ?, ?, {Format}) on conflict (name, scope) do update "
                    + "set last_value = case when c_.last_value + ? > excluded.last_value then c_.last_value + ? else excluded.last_value end "
                    + $"where c_.format_version = {Format}",
                [name, scope.Name, checked(Math.Max(used, 0) + size), size, size]
            );
            await raise.Runner.ExecuteAsync(raise, rows: null, async, cancellationToken).ConfigureAwait(false);
            var row = await ReadAsync(
                    $"select last_value, format_version from {table} where name = ? and scope = ?",
                    [name, scope.Name]
                )
                .ConfigureAwait(false);
            if (row[1] != Format)
            {
                throw new IdentifierGenerationException(
                    $"The counter of {name} has format {row[1]}, which a later release wrote. Upgrade OrmPatterns.NH."
                );
            }

            Last = row[0];

            async ValueTask<long[]> ReadAsync(string sql, object[] values)
            {
                using var command = Command(connection, sql, values);
                using var rows = await command
                    .Runner.QueryAsync(command, async, cancellationToken)
                    .ConfigureAwait(false);
                if (async)
                {
                    await rows.ReadAsync(cancellationToken).ConfigureAwait(false);
                }
                else
                {
                    rows.Read();
                }

                return
                [
                    .. Enumerable
                        .Range(0, rows.FieldCount)
                        .Select(i =>
                            rows.IsDBNull(i) ? 0 : Convert.ToInt64(rows.GetValue(i), CultureInfo.InvariantCulture)
                        ),
                ];
            }
        }

        private ManagedCommand Command(DbConnection connection, string sql, object[] values)
        {
            var types = Array.ConvertAll(values, value =>
                value as BoundSqlType ?? new BoundSqlType(value is string ? DbType.String : DbType.Int64, value)
            );
            var command = (ManagedCommand)
                factory.ConnectionProvider.Driver.GenerateCommand(CommandType.Text, SqlString.Parse(sql), types);
            command.Connection = connection;

            return command;
        }
    }
}
