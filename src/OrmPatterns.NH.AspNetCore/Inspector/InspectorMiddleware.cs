using System.Diagnostics;
using System.Globalization;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Authorization.Policy;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using OrmPatterns.NH.Diagnostics.Logging;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>Serves the inspector's pages, and records every other request.</summary>
internal sealed class InspectorMiddleware(
    RequestDelegate next,
    SqlInspectorOptions options,
    AuthorizationPolicy? policy
)
{
    private readonly RecentRequests _recent = new(options);

    public Task InvokeAsync(HttpContext context) =>
        context.Request.Path.StartsWithSegments(options.Path, out var rest)
            ? ServeAsync(context, rest)
            : RecordAsync(context);

    private static long? Number(string text) =>
        long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : null;

    /// <summary>Finds the statement that a path such as <c>/12/plan/3</c> names.</summary>
    private static SeenStatement? StatementToExplain(SeenRequest? request, string[] segments)
    {
        if (request is null || segments is not [_, "plan", var place])
        {
            return null;
        }

        return Number(place) is { } index && index < request.Statements.Count ? request.Statements[(int)index] : null;
    }

    private async Task RecordAsync(HttpContext context)
    {
        var started = Stopwatch.GetTimestamp();
        var status = StatusCodes.Status500InternalServerError;
        using var log = SqlLog.Start(
            new CaptureSettings(options.Findings)
            {
                IncludesValues = options.ShowValues,
                IncludesTypes = true,
                MaxStatements = options.MaxStatements,
            }
        );
        try
        {
            await next(context);
            status = context.Response.StatusCode;
        }
        finally
        {
            _recent.Add(context.Request, status, log, started);
        }
    }

    private async Task ServeAsync(HttpContext context, PathString rest)
    {
        if (!await AdmitAsync(context))
        {
            return;
        }

        var requests = _recent.NewestFirst();
        var page = new InspectorPage($"{context.Request.PathBase}{options.Path}", options);
        var segments = (rest.Value ?? "").Split('/', StringSplitOptions.RemoveEmptyEntries);
        var request = segments is []
            ? requests.FirstOrDefault()
            : requests.Find(seen => seen.Number == Number(segments[0]));
        var planned = StatementToExplain(request, segments);
        var plan = planned is null ? null : await QueryPlans.ReadAsync(planned, context.RequestAborted);
        var isFound = segments is [] || (request is not null && (segments.Length == 1 || planned is not null));

        context.Response.StatusCode = isFound ? StatusCodes.Status200OK : StatusCodes.Status404NotFound;
        context.Response.ContentType = "text/html; charset=utf-8";
        context.Response.Headers.CacheControl = "no-store";
        context.Response.Headers.XContentTypeOptions = "nosniff";
        context.Response.Headers.ContentSecurityPolicy =
            "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'";
        await context.Response.WriteAsync(
            page.Write(requests, isFound ? request : null, planned, plan),
            context.RequestAborted
        );
    }

    /// <summary>Returns whether the reader meets the policy. If not, it has answered the request with a challenge or a refusal.</summary>
    private async Task<bool> AdmitAsync(HttpContext context)
    {
        if (policy is null)
        {
            return true;
        }

        var evaluator = context.RequestServices.GetRequiredService<IPolicyEvaluator>();
        var authentication = await evaluator.AuthenticateAsync(policy, context);
        var verdict = await evaluator.AuthorizeAsync(policy, authentication, context, context);
        if (verdict.Succeeded)
        {
            return true;
        }

        var schemes = context.RequestServices.GetService<IAuthenticationSchemeProvider>();
        if (
            schemes is not null
            && (policy.AuthenticationSchemes.Count > 0 || await schemes.GetDefaultChallengeSchemeAsync() is not null)
        )
        {
            await context
                .RequestServices.GetRequiredService<IAuthorizationMiddlewareResultHandler>()
                .HandleAsync(_ => Task.CompletedTask, context, policy, verdict);
        }
        else
        {
            context.Response.StatusCode = StatusCodes.Status403Forbidden;
        }

        return false;
    }
}
