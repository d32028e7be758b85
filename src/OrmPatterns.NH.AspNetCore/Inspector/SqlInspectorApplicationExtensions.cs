using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using OrmPatterns.NH.AspNetCore;

namespace OrmPatterns.NH;

/// <summary>Mounts the SQL inspector page.</summary>
public static class SqlInspectorApplicationExtensions
{
    /// <summary>
    /// Records the SQL of recent requests, and shows it at <c>/_sql</c>. Call it before <c>UseUnitOfWork</c>, so that it sees the commit.
    /// Outside the Development environment it does nothing, unless the options name an authorization policy.
    /// </summary>
    public static IApplicationBuilder UseSqlInspector(this IApplicationBuilder app, SqlInspectorOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(app);
        options ??= new SqlInspectorOptions();
        if (app.Properties.ContainsKey(nameof(UnitOfWorkMiddleware)))
        {
            throw new InvalidOperationException(
                "The SQL inspector would miss the writes of each commit. Call UseSqlInspector before UseUnitOfWork."
            );
        }

        var policy = options.AuthorizationPolicy is { } name ? FindPolicy(app.ApplicationServices, name) : null;
        if (policy is null && app.ApplicationServices.GetService<IHostEnvironment>()?.IsDevelopment() != true)
        {
            return app;
        }

        return app.Use(next => new InspectorMiddleware(next, options, policy).InvokeAsync);
    }

    private static AuthorizationPolicy FindPolicy(IServiceProvider services, string name)
    {
        var provider = services.GetService<IAuthorizationPolicyProvider>();
        var policy = provider?.GetPolicyAsync(name).GetAwaiter().GetResult();
        return policy
            ?? throw new InvalidOperationException(
                $"The SQL inspector needs the authorization policy '{name}'. Add it with AddAuthorization."
            );
    }
}
