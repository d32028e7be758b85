namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>Lets one async flow at a time use a connection and its session. A second is refused, not queued.</summary>
internal sealed class UsageGate
{
    // The token with which the current async flow has entered a gate.
    private static readonly AsyncLocal<object?> FlowToken = new();
    private static readonly object Closed = new();

    private object? _holder;

    /// <summary>
    /// Set once two flows have used the gate at the same time. The session may be in any state after that.
    /// </summary>
    public UnitOfWorkException? Collision { get; private set; }

    public bool IsFree => Volatile.Read(ref _holder) is null;

    /// <summary>
    /// Takes the gate until the turn is disposed. Nested calls of the flow that holds it pass freely.
    /// </summary>
    public Turn Enter()
    {
        var outer = FlowToken.Value;
        if (outer is not null && outer == Volatile.Read(ref _holder))
        {
            return default;
        }

        var token = new object();
        var wait = default(SpinWait);
        while (Interlocked.CompareExchange(ref _holder, token, null) is { } holder)
        {
            if (holder is not Visitor)
            {
                throw holder == Closed ? UnitOfWorkException.Ended() : Collide();
            }

            wait.SpinOnce();
        }

        FlowToken.Value = token;
        return new Turn(this, outer);
    }

    public UnitOfWorkException Collide() => Collision = UnitOfWorkException.Concurrent();

    /// <summary>Runs a short action for another flow if the gate is free. The owner waits for it.</summary>
    public void TryBorrow(Action action)
    {
        if (Interlocked.CompareExchange(ref _holder, new Visitor(), null) is null)
        {
            try
            {
                action();
            }
            finally
            {
                Volatile.Write(ref _holder, null);
            }
        }
    }

    /// <summary>
    /// Runs work between two of the owner's operations. This is needed when a serializer starts the response while it
    /// awaits the next row.
    /// </summary>
    public static async Task VisitAsync(UsageGate[] gates, Func<Task> work)
    {
        var visitor = new Visitor();
        try
        {
            foreach (var gate in gates)
            {
                while (Interlocked.CompareExchange(ref gate._holder, visitor, null) is { } holder)
                {
                    if (holder == Closed || holder == FlowToken.Value)
                    {
                        throw holder == Closed ? UnitOfWorkException.Ended() : gate.Collide();
                    }

                    await Task.Delay(1).ConfigureAwait(false);
                }
            }

            FlowToken.Value = visitor;
            await work().ConfigureAwait(false);
        }
        finally
        {
            foreach (var gate in gates)
            {
                Interlocked.CompareExchange(ref gate._holder, null, visitor);
            }
        }
    }

    /// <summary>
    /// Closes the gate for good. It first waits for any operation that nobody awaited, whose connection must not go to
    /// the next unit while it runs.
    /// </summary>
    public async ValueTask CloseAsync()
    {
        while (true)
        {
            var holder = Interlocked.CompareExchange(ref _holder, Closed, null);
            if (holder is null || holder == Closed || holder == FlowToken.Value)
            {
                return;
            }

            await Task.Delay(2).ConfigureAwait(false);
        }
    }

    /// <summary>A holder that the owner waits for, rather than collides with.</summary>
    private sealed class Visitor;

    public readonly struct Turn(UsageGate? gate, object? outer) : IDisposable
    {
        public void Dispose()
        {
            if (gate is not null)
            {
                FlowToken.Value = outer;
                Volatile.Write(ref gate._holder, null);
            }
        }
    }
}
