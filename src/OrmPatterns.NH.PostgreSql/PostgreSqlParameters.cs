using System.Data;
using Npgsql;
using NpgsqlTypes;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.PostgreSql;

/// <summary>Turns the arguments of a request into Npgsql's parameters.</summary>
internal static class PostgreSqlParameters
{
    // Under this switch Npgsql sends every DateTime without a time zone, and the server would read it in the session's.
    private static readonly bool HasLegacyTimestamps =
        AppContext.TryGetSwitch("Npgsql.EnableLegacyTimestampBehavior", out var isOn) && isOn;

    public static void Add(NpgsqlParameterCollection parameters, Request request)
    {
        foreach (var (name, value, source) in request.Arguments)
        {
            var parameter = source is NpgsqlParameter typed ? typed.Clone() : new NpgsqlParameter();
            parameter.ParameterName = name;

            // Npgsql would cut the value to a size that a user type has set, and in a batch that is the last row's.
            parameter.Size = parameter.Direction == ParameterDirection.Input ? 0 : parameter.Size;
            if (value is UntypedText untyped)
            {
                parameter.Value = untyped.Text;
                parameter.NpgsqlDbType = NpgsqlDbType.Unknown;
            }
            else
            {
                parameter.Value = value;
            }

            if (HasLegacyTimestamps && source is null && InstantTypeOf(value) is { } instant)
            {
                parameter.NpgsqlDbType = instant;
            }

            parameters.Add(parameter);
        }
    }

    private static NpgsqlDbType? InstantTypeOf(object value) =>
        value switch
        {
            DateTime { Kind: DateTimeKind.Utc } => NpgsqlDbType.TimestampTz,
            DateTime[] or DateTime?[] when HasUtcTime((Array)value) => NpgsqlDbType.Array | NpgsqlDbType.TimestampTz,
            _ => null,
        };

    private static bool HasUtcTime(Array times) => times.OfType<DateTime>().Any(time => time.Kind == DateTimeKind.Utc);
}
