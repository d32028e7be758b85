using System.Data;
using Microsoft.AspNetCore.Http;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>The unit of work of one request, and the decision whether it commits.</summary>
internal sealed class RequestUnit
{
    private readonly HttpContext _context;
    private readonly UnitScope _scope;
    private Task? _completion;
    private bool _isEnded;
    private bool _startedBeforeRouting;

    public RequestUnit(HttpContext context, UnitOfWorkRunner runner)
    {
        _context = context;
        _scope = runner.Begin(context.RequestServices, Options);
    }

    private UnitOfWorkAttribute? Metadata => _context.GetEndpoint()?.Metadata.GetMetadata<UnitOfWorkAttribute>();

    private bool Commits
    {
        get
        {
            if (_startedBeforeRouting && Metadata is { } late && AffectsStart(late))
            {
                throw new InvalidOperationException(
                    "The unit of work was used before routing, so the endpoint's settings for it came too late, and nothing was stored. Call UseRouting first."
                );
            }

            return (_context.Response.StatusCode < 400 && !GrpcCalls.HasFailed(_context))
                || Metadata is { CommitOnErrorStatus: true };
        }
    }

    /// <summary>
    /// Commits or rolls back, once, before the response starts. After a failure every call fails, so that a handler
    /// which swallows the exception still cannot answer 200.
    /// </summary>
    public Task CompleteAsync()
    {
        if (_scope.IsCommitted)
        {
            return Task.CompletedTask;
        }

        _completion ??= _scope.CompleteEarlyAsync(Commits, _context.RequestAborted);
        return _completion;
    }

    // The problem details for a failed commit also start the response, but the unit has ended by then.
    public Task CompleteUnlessEndedAsync() => _isEnded ? Task.CompletedTask : CompleteAsync();

    /// <summary>Completes the unit after the rest of the pipeline has returned.</summary>
    public async Task FinishAsync()
    {
        if (_completion is null)
        {
            _completion = _scope.FinishAsync(Commits, _context.RequestAborted);
            await _completion;
        }
        else
        {
            await _completion;
            await _scope.FinishAsync(Commits, CancellationToken.None);
        }
    }

    /// <summary>An event stream may wait long for its first event, which is what starts its response.</summary>
    public void ReleaseIfEventStream()
    {
        if (_context.Response.ContentType?.StartsWith("text/event-stream", StringComparison.OrdinalIgnoreCase) == true)
        {
            _scope.ReleaseReadersWhenIdle();
        }
    }

    public Task EndAsync()
    {
        _isEnded = true;
        return _scope.EndAsync();
    }

    /// <summary>Whether the endpoint has settings that must be known when the unit starts.</summary>
    private static bool AffectsStart(UnitOfWorkAttribute settings) =>
        settings.None
        || settings.UsePrimary
        || settings.ReadOnlyIfSet is not null
        || settings.IsolationLevel != IsolationLevel.Unspecified;

    private UnitOfWorkOptions? Options()
    {
        _startedBeforeRouting = _context.GetEndpoint() is null;
        var isSafe = HttpMethods.IsGet(_context.Request.Method) || HttpMethods.IsHead(_context.Request.Method);
        return Metadata switch
        {
            null => isSafe ? UnitOfWorkOptions.ForReading : UnitOfWorkOptions.ForWriting,
            { None: true } => null,
            var settings => new UnitOfWorkOptions
            {
                ReadOnly = settings.ReadOnlyIfSet ?? isSafe,
                IsolationLevel = settings.IsolationLevel,
                UsePrimary = settings.UsePrimary,
            },
        };
    }
}
