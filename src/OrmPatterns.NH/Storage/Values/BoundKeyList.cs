using System.Data;

namespace OrmPatterns.NH.Storage.Values;

/// <summary>Any number of rows as one parameter value: for each column, the values that its type would bind.</summary>
internal sealed class BoundKeyList(DbType[] types, object[][] columns)
{
    public DbType[] Types { get; } = types;

    public object[][] Columns { get; } = columns;
}

/// <summary>What a column of a key list holds, where that needs care on the way to the database.</summary>
internal enum KeyColumn
{
    Plain,
    Binary,
    FloatingPoint,
}
