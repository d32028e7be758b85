namespace OrmPatterns.NH.Storage.Providers;

/// <summary>Takes the result of a call that was made with <c>async</c> false.</summary>
internal static class Finished
{
    /// <summary>The asynchronous form of a listener that has nothing to wait for.</summary>
    public static Task Done<T>(Action<T> handle, T argument)
    {
        handle(argument);
        return Task.CompletedTask;
    }

    public static Task Done(Action handle) => Done(static action => action(), handle);

    public static T Now<T>(this ValueTask<T> task) =>
        task.IsCompleted ? task.Result : task.AsTask().GetAwaiter().GetResult();

    public static void Now(this ValueTask task) => task.AsTask().GetAwaiter().GetResult();
}
