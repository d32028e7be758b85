using NHibernate;

namespace OrmPatterns.NH;

/// <summary>A repository method whose return type cannot be null found nothing.</summary>
public sealed class NoResultException : HibernateException
{
    internal NoResultException(string method)
        : base(
            $"{method} found nothing, and its return type cannot be null. Declare it as nullable where there may be no result."
        ) { }
}
