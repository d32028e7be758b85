using NHibernate;

namespace OrmPatterns.NH;

/// <summary>A search, sort or cursor that came from outside cannot be used. ASP.NET Core answers it with 400.</summary>
public sealed class InvalidSearchException : HibernateException
{
    internal InvalidSearchException(string field, string reason)
        : base($"'{Names.Printable(field)}' {reason}")
    {
        Field = Names.Printable(field);
    }

    /// <summary>The field or parameter that is wrong.</summary>
    public string Field { get; }
}
