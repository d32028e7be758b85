using NHibernate;

namespace OrmPatterns.NH;

/// <summary>A search, sort or cursor that came from outside cannot be used. ASP.NET Core answers it with 400.</summary>
public sealed class InvalidSearchException : HibernateException
{
    private const int MaxFieldLength = 80;

    internal InvalidSearchException(string field, string reason)
        : base($"'{Printable(field)}' {reason}")
    {
        Field = Printable(field);
    }

    /// <summary>The field or parameter that is wrong.</summary>
    public string Field { get; }

    // The name is a client's text, and will stand in logs.
    private static string Printable(string field) => string.Concat(field.Take(MaxFieldLength).Select(c => char.IsControl(c) || char.IsSurrogate(c) ? '?' : c));
}
