namespace OrmPatterns.NH.Storage.Providers;

/// <summary>Takes the result of a call that was made with <c>async</c> false.</summary>
internal static class Synchronous
{
    /// <summary>Runs a synchronous handler where an interface asks for a task.</summary>
    public static Task AsTask<T>(Action<T> handle, T argument)
    {
        handle(argument);
        return Task.CompletedTask;
    }

    public static Task AsTask(Action handle) => AsTask(static action => action(), handle);

    public static T GetResultSynchronously<T>(this ValueTask<T> task) =>
        task.IsCompleted ? task.Result : task.AsTask().GetAwaiter().GetResult();

    public static void GetResultSynchronously(this ValueTask task) => task.AsTask().GetAwaiter().GetResult();
}
