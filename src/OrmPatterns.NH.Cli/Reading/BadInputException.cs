namespace OrmPatterns.NH.Cli;

/// <summary>A mistake in the arguments or the files, which is shown to the user without a stack trace.</summary>
internal sealed class BadInputException(string message) : Exception(message);
