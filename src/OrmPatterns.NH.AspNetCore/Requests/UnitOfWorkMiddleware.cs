using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Logging;
using OrmPatterns.NH.Diagnostics.Logging;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>Runs each request in a unit of work, and answers database failures with problem details.</summary>
internal sealed class UnitOfWorkMiddleware(RequestDelegate next, UnitOfWorkRunner runner)
{
    public async Task InvokeAsync(HttpContext context)
    {
        // A second UseUnitOfWork further down the pipeline joins the first.
        if (context.Features.Get<RequestUnit>() is not null)
        {
            await next(context);
            return;
        }

        try
        {
            await RunAsync(context);
        }
        catch (Exception failure) when (DatabaseProblems.For(failure) is { } problem)
        {
            var status = problem.Status.GetValueOrDefault();
            var isAnswered = GrpcCalls.TryFail(context, status, problem.Detail);
            if (!isAnswered && context.Response.HasStarted)
            {
                throw;
            }

            var reason = (NHibernateErrors.Translate(failure) ?? failure).Message;
            runner.Log.Library.RequestRefused(status >= 500 ? LogLevel.Error : LogLevel.Information, status, reason);
            if (!isAnswered)
            {
                await DatabaseProblems.AddMembersAsync(problem, failure);
                await DatabaseProblems.WriteAsync(context, problem);
            }
        }
    }

    private async Task RunAsync(HttpContext context)
    {
        var unit = new RequestUnit(context, runner);
        var original = context.Features.GetRequiredFeature<IHttpResponseBodyFeature>();

        // A gRPC call starts its response before it serializes the reply, which can still fail it.
        var isGrpc = GrpcCalls.IsCall(context);
        var gated = new GatedResponseBody(original, unit.CompleteAsync)
        {
            GatesStart = !isGrpc,
            OnUnbuffered = unit.ReleaseIfEventStream,
        };
        context.Features.Set(unit);
        context.Features.Set<IHttpResponseBodyFeature>(gated);

        // The gate misses a response that starts without its body, such as an upgrade to a WebSocket.
        if (!isGrpc)
        {
            context.Response.OnStarting(static state => ((RequestUnit)state).CompleteUnlessEndedAsync(), unit);
        }

        try
        {
            await next(context);
            await unit.FinishAsync();
            await gated.FlushPendingAsync();
        }
        finally
        {
            context.Features.Set(original);
            context.Features.Set<RequestUnit>(null);
            gated.Discard();
            await unit.EndAsync();
        }
    }
}
