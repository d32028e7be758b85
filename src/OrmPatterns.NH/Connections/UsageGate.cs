namespace OrmPatterns.NH.Connections;

/// <summary>Lets one async flow at a time use a connection and its session. A second is refused, not queued.</summary>
internal sealed class UsageGate
{
    private static readonly AsyncLocal<object?> Inside = new();
    private static readonly object Borrowed = new();
    private static readonly object Closed = new();

    private object? _holder;

    /// <summary>Set once two flows have met, as the session may be in any state since.</summary>
    public UnitOfWorkException? Collision { get; private set; }

    /// <summary>Nested calls of the flow that holds the gate pass freely.</summary>
    public Turn Enter()
    {
        var outer = Inside.Value;
        if (outer is not null && outer == Volatile.Read(ref _holder))
        {
            return default;
        }

        var token = new object();
        var wait = default(SpinWait);
        while (Interlocked.CompareExchange(ref _holder, token, null) is { } holder)
        {
            if (holder != Borrowed)
            {
                throw holder == Closed ? UnitOfWorkException.Ended() : Collide();
            }

            wait.SpinOnce();
        }

        Inside.Value = token;
        return new Turn(this, outer);
    }

    public UnitOfWorkException Collide() => Collision = UnitOfWorkException.Concurrent();

    /// <summary>Runs a short action for another flow if the gate is free. The owner waits for it.</summary>
    public void TryBorrow(Action action)
    {
        if (Interlocked.CompareExchange(ref _holder, Borrowed, null) is null)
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

    /// <summary>Waits for an operation that nobody awaited, whose connection must not go to the next unit while it runs.</summary>
    public async ValueTask CloseAsync()
    {
        while (Interlocked.CompareExchange(ref _holder, Closed, null) is { } holder && holder != Closed && holder != Inside.Value)
        {
            await Task.Delay(2).ConfigureAwait(false);
        }
    }

    public readonly struct Turn(UsageGate? gate, object? outer) : IDisposable
    {
        public void Dispose()
        {
            if (gate is not null)
            {
                Inside.Value = outer;
                Volatile.Write(ref gate._holder, null);
            }
        }
    }
}
