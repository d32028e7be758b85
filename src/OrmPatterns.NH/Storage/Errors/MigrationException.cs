using NHibernate;

namespace OrmPatterns.NH;

/// <summary>A migration script cannot be written until you have decided something. The message has a line for each decision.</summary>
public sealed class MigrationException : HibernateException
{
    internal MigrationException(IEnumerable<string> refusals)
        : base(string.Join(Environment.NewLine, refusals)) { }
}
