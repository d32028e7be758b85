using Microsoft.Extensions.Diagnostics.HealthChecks;
using NHibernate;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.Hosting;

/// <summary>Reports a database as healthy if it has started and answers a query.</summary>
internal sealed class DatabaseHealthCheck(RegisteredDatabase database) : IHealthCheck
{
    public async Task<HealthCheckResult> CheckHealthAsync(
        HealthCheckContext context,
        CancellationToken cancellationToken = default
    )
    {
        try
        {
            var source = await database.StartAsync(cancellationToken).ConfigureAwait(false);
            using var connection = new ManagedConnection(source.Connections);
            using var command = connection.CreateCommand();
            command.CommandText = "select 1";
            await command.ExecuteScalarAsync(cancellationToken).ConfigureAwait(false);
            return HealthCheckResult.Healthy();
        }
        catch (HibernateException failure)
        {
            // The description may be shown to anyone, so the cause goes into the exception only.
            return new HealthCheckResult(context.Registration.FailureStatus, "The database does not answer.", failure);
        }
    }
}
