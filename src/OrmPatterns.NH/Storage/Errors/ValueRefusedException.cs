using NHibernate;

namespace OrmPatterns.NH;

/// <summary>A value was not stored, because the database would not give the same value back.</summary>
public sealed class ValueRefusedException : HibernateException
{
    private const string Mark = "|refused|";

    internal ValueRefusedException(string? member, string reason, Exception? inner = null)
        : base($"{member ?? "A value"} {reason}", inner)
    {
        Member = member;
    }

    /// <summary>The mapped member, such as <c>Track.Name</c>, or null for a value that belongs to none.</summary>
    public string? Member { get; }

    /// <summary>
    /// Encodes a refusal for SQL to raise as an error message, from which <see cref="From"/> reads it back.
    /// </summary>
    internal static string Marked(string member, string reason) => $"{Mark}{member}{Mark}{reason}{Mark}";

    /// <summary>Reads a refusal from an error message of the database, or returns null if it holds none.</summary>
    internal static ValueRefusedException? From(string message, Exception failure) =>
        message.Split(Mark) is [_, var member, var reason, _]
            ? new ValueRefusedException(member, reason, failure)
            : null;
}
