using System.Data;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>Any number of keys as one parameter value: for each column of the key, the values that its type would bind.</summary>
internal sealed class KeySet(DbType[] types, object[][] columns)
{
    public DbType[] Types { get; } = types;

    public object[][] Columns { get; } = columns;
}
