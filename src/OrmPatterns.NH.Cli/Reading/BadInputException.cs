namespace OrmPatterns.NH.Cli;

internal sealed class BadInputException(string message) : Exception(message);
