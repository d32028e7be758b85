using NHibernate;

namespace OrmPatterns.NH;

/// <summary>A mapping, the connection string or the schema is wrong. The message begins with the cause.</summary>
public sealed class StartupException : HibernateException
{
    internal StartupException(string message, Exception? inner = null)
        : base(message, inner) { }

    /// <summary>Turns NHibernate's and Fluent's nested exceptions inside out, so that the cause is read first.</summary>
    internal static StartupException From(Exception failure, string during)
    {
        if (failure is StartupException startupException)
        {
            return startupException;
        }

        var messages = new List<string>();
        var cause = failure;
        for (var next = failure; next is not null; next = next is DatabaseException ? null : next.InnerException)
        {
            cause = next;
            var isWrapper =
                next
                is System.Reflection.TargetInvocationException
                    or FluentNHibernate.Cfg.FluentConfigurationException;
            if (!isWrapper || next.InnerException is null)
            {
                messages.Insert(0, next.Message.Trim());
            }
        }

        if (
            cause is MappingException
            && cause.Message.StartsWith("Could not determine type for", StringComparison.Ordinal)
        )
        {
            messages.Add(
                "Map an entity with References, a list with HasMany, and a value of several members with Component; or give it a CustomType."
            );
        }

        messages.Add($"This stopped start-up while {during}.");
        return new StartupException(string.Join(Environment.NewLine, messages.Distinct()), cause);
    }
}
