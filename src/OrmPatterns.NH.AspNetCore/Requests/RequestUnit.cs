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
            if (
                _startedBeforeRouting
                && Metadata is { } late
                && (
                    late.None
                    || late.UsePrimary
                    || late.ReadOnlyIfSet is not null
                    || late.IsolationLevel != IsolationLevel.Unspecified
                )
            )
            {
                throw new InvalidOperationException(
                    "The unit of work was used before routing, so the endpoint's settings for it came too late, and nothing was stored. Call UseRouting first."
                );
            }

            return (_context.Response.StatusCode < 400 && !GrpcCalls.HasFailed(_context))
                || Metadata is { CommitOnErrorStatus: true };
        }
    }

    /// <summary>Runs once. After a failure every call fails, so that a handler which swallows it still cannot answer 200.</summary>
    public Task CompleteAsync() =>
        _scope.IsCommitted
            ? Task.CompletedTask
            : _completion ??= _scope.CompleteEarlyAsync(Commits, _context.RequestAborted);

    // The answer to a failed commit starts the response too, when the unit is over.
    public Task CompleteUnlessEndedAsync() => _isEnded ? Task.CompletedTask : CompleteAsync();

    public async Task FinishAsync()
    {
        if (_completion is null)
        {
            await (_completion = _scope.FinishAsync(Commits, _context.RequestAborted));
        }
        else
        {
            await _completion;
            await _scope.FinishAsync(Commits, CancellationToken.None);
        }
    }

    public Task EndAsync()
    {
        _isEnded = true;
        return _scope.EndAsync();
    }

    private UnitOfWorkOptions? Options()
    {
        _startedBeforeRouting = _context.GetEndpoint() is null;
        var isSafe = HttpMethods.IsGet(_context.Request.Method) || HttpMethods.IsHead(_context.Request.Method);
        return Metadata switch
        {
            null => isSafe ? UnitOfWorkOptions.ForReading : UnitOfWorkOptions.ForWriting,
            { None: true } => null,
            var given => new UnitOfWorkOptions
            {
                ReadOnly = given.ReadOnlyIfSet ?? isSafe,
                IsolationLevel = given.IsolationLevel,
                UsePrimary = given.UsePrimary,
            },
        };
    }
}
