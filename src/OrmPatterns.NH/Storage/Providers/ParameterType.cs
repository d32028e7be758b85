namespace OrmPatterns.NH.Storage.Providers;

/// <summary>A parameter without its value: enough to ask for a query plan.</summary>
internal readonly record struct ParameterType(string Name, Type? Type);
