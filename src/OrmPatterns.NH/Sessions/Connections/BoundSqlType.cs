using System.Data;
using NHibernate.Engine;
using NHibernate.SqlCommand;
using NHibernate.SqlTypes;
using NHibernate.Type;

namespace OrmPatterns.NH.Sessions.Connections;

/// <summary>
/// A parameter type that carries the parameter's value. The driver sets the value when it makes the command.
/// </summary>
internal sealed class BoundSqlType(DbType type, object? value) : SqlType(type)
{
    public object? Value => value;

    public static BoundSqlType Of(IType type, object? value, ISessionImplementor session)
    {
        var types = type.SqlTypes(session.Factory);
        using var scratch = session.Factory.ConnectionProvider.Driver.GenerateCommand(
            CommandType.Text,
            new SqlString(Parameter.Placeholder),
            types
        );
        type.NullSafeSet(scratch, value, 0, session);
        return new BoundSqlType(types[0].DbType, scratch.Parameters[0].Value);
    }
}
