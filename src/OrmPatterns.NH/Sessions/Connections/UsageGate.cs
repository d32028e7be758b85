namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>Lets one async flow at a time use a connection and its session. A second is refused, not queued.</summary>
internal sealed class UsageGate
{
    private static readonly AsyncLocal<object?> Inside = new();
    private static readonly object Closed = new();

    private object? _holder;

    /// <summary>Set once two flows have met, as the session may be in any state since.</summary>
    public UnitOfWorkException? Collision { get; private set; }

    public bool IsFree => Volatile.Read(ref _holder) is null;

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
            if (holder is not Visitor)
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

    /// <summary>Runs work between two of the owner's operations: a serializer starts the response while it awaits the next row.</summary>
    public static async Task VisitAsync(UsageGate[] gates, Func<Task> work)
    {
        var visitor = new Visitor();
        try
        {
            foreach (var gate in gates)
            {
                while (Interlocked.CompareExchange(ref gate._holder, visitor, null) is { } holder)
                {
                    if (holder == Closed || holder == Inside.Value)
                    {
                        throw holder == Closed ? UnitOfWorkException.Ended() : gate.Collide();
                    }

                    await Task.Delay(1).ConfigureAwait(false);
                }
            }

            Inside.Value = visitor;
            await work().ConfigureAwait(false);
        }
        finally
        {
            Array.ForEach(gates, gate => Interlocked.CompareExchange(ref gate._holder, null, visitor));
        }
    }

    /// <summary>Waits for an operation that nobody awaited, whose connection must not go to the next unit while it runs.</summary>
    public async ValueTask CloseAsync()
    {
        while (
            Interlocked.CompareExchange(ref _holder, Closed, null) is { } holder
            && holder != Closed
            && holder != Inside.Value
        )
        {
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
                Inside.Value = outer;
                Volatile.Write(ref gate._holder, null);
            }
        }
    }
}
