using System.Data;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using OrmPatterns.NH.AspNetCore;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH;

/// <summary>Gives requests their units of work.</summary>
public static class UnitOfWorkApplicationExtensions
{
    /// <summary>
    /// Runs the rest of the pipeline in a unit of work that commits before the first byte of the response,
    /// and answers constraint violations and conflicts with problem details.
    /// </summary>
    public static IApplicationBuilder UseUnitOfWork(this IApplicationBuilder app)
    {
        ArgumentNullException.ThrowIfNull(app);
        var runner = app.ApplicationServices.GetService<UnitOfWorkRunner>()
            ?? throw new InvalidOperationException(
                "UseUnitOfWork needs a database. Call services.AddOrmPatterns first."
            );
        app.Properties[nameof(UnitOfWorkMiddleware)] = true;
        return app.Use(next => new UnitOfWorkMiddleware(next, runner).InvokeAsync);
    }

    /// <summary>Sets how the unit of work of these endpoints runs. See <see cref="UnitOfWorkAttribute"/>.</summary>
    public static TBuilder WithUnitOfWork<TBuilder>(
        this TBuilder endpoints,
        bool? readOnly = null,
        IsolationLevel isolationLevel = IsolationLevel.Unspecified,
        bool commitOnErrorStatus = false,
        bool usePrimary = false
    )
        where TBuilder : IEndpointConventionBuilder =>
        endpoints.WithMetadata(
            new UnitOfWorkAttribute
            {
                ReadOnlyIfSet = readOnly,
                IsolationLevel = isolationLevel,
                CommitOnErrorStatus = commitOnErrorStatus,
                UsePrimary = usePrimary,
            }
        );

    /// <summary>Runs these endpoints without a unit of work.</summary>
    public static TBuilder WithoutUnitOfWork<TBuilder>(this TBuilder endpoints)
        where TBuilder : IEndpointConventionBuilder => endpoints.WithMetadata(new UnitOfWorkAttribute { None = true });
}
