using System.Data.Common;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Querying;

/// <summary>The row that a direct read stands on.</summary>
internal sealed class RowCursor(DbDataReader reader, ICells cells, QueryArguments arguments, ColumnReader[] columns)
{
    public DbDataReader Reader { get; } = reader;

    public ICells Cells { get; } = cells;

    public QueryArguments Arguments { get; } = arguments;

    public ISessionImplementor Session { get; } = arguments.Session;

    public bool IsIntercepted { get; } = arguments.Session.Interceptor != EmptyInterceptor.Instance;

    /// <summary>How the value of each slot is read.</summary>
    public ColumnReader[] Columns { get; } = columns;

    public EntityRows? Entities { get; set; }

    public object?[] Slots(RowLayout layout, int width)
    {
        var values = new object?[width];
        for (var i = 0; i < Columns.Length; i++)
        {
            values[i] = layout.Slots[i].Entity is int place ? Entities![place] : Columns[i].Resolve(this);
        }

        return values;
    }
}
